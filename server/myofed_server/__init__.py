"""The coordinator: enrolment, front door, rounds and the registry of population models."""

from myofed_shared.federation.processes import confine_flower

confine_flower()
