"""How is an output distributed?"""
