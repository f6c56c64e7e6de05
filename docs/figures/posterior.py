import templateperiodogram as tp

tp.find_period("../star.csv").plot()
