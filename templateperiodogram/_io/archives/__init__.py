"""A table to a light curve, in one pass, which `reader.read_star` leads.

`declared` says what is known of archives, and looks at no table. With it, `choosing` makes
a plan: the `Columns`. `extraction` follows the plan, `cleaning` drops rows, and `report`
tells what was done. No stage returns to an earlier one. `catalog` and `objects` take the
same steps for many stars.
"""
