"""A device's part in a federation: enrolment, its SuperNode and its ClientApp."""

from myofed_shared.federation.processes import confine_flower

confine_flower()
