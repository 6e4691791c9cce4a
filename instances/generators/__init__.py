"""Seeded instances, synthetic or built on real data. Each is imported when it is first used."""

from ...models import Gap, Office, Once, Poc, Pstasker, Slot, Sparse, attach
from ..formats.assignment_files import read_assignment

attach(Gap, generator="crowdopt.instances.generators.gap:GENERATOR", read_instances=read_assignment)
attach(Office, generator="crowdopt.instances.generators.office:GENERATOR")
attach(Slot, generator="crowdopt.instances.generators.slot:GENERATOR")
attach(Once, generator="crowdopt.instances.generators.once:GENERATOR")
attach(Poc, generator="crowdopt.instances.generators.poc:GENERATOR")
attach(Pstasker, generator="crowdopt.instances.generators.pstasker:GENERATOR")
attach(Sparse, generator="crowdopt.instances.generators.sparse:GENERATOR")
