"""The path under which `crowdopt.instances.read_movement` was released."""

from ..traces.reading import read_movement as read_movement
