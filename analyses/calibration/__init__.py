"""What do observations say of the variables?"""
