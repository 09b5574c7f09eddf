"""Laboratory work on coupons, modules and single particles. docs/lab.md gives the sources."""
