"""How likely is failure, at one setting or over a grid?"""
