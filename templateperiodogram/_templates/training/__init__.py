"""From labelled light curves to templates with priors."""
