from .runner import run as run
from .runner import train as train
