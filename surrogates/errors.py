"""Errors of training and of stored surrogates."""


class SurrogateError(ValueError):
    """A setting, data set or stored file that a user can put right."""


class DamagedFile(SurrogateError):
    """A stored file that is missing, cut short or changed."""


class DivergenceError(SurrogateError):
    """An iterative fit whose cost grew instead of falling."""


class NoJumpWarning(UserWarning):
    """`two_regimes` found one smooth regime."""
