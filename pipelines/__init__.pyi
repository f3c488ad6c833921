from .runner import run as run
from .runner import sample as sample
from .runner import train as train
