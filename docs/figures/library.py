import matplotlib.pyplot as plt

import templateperiodogram as tp

figure, axes = plt.subplots(1, 3, figsize=(9, 2.6))
for ax, bank in zip(axes, ("eclipsing_binary", "sawtooth", "transit"), strict=True):
    tp.plot_template(bank, ax=ax).set_title(bank)
    ax.get_legend().remove()
