import matplotlib.pyplot as plt

import templateperiodogram as tp

kinds = dict.fromkeys(template.prior.kind for template in tp.load_templates("all"))

figure, axes = plt.subplots(4, 4, figsize=(10, 8.5), sharex=True, sharey=True)
for ax, kind in zip(axes.flat, kinds, strict=True):
    tp.plot_template(kind, ax=ax).set_title(kind)
    ax.get_legend().remove()
    ax.label_outer()
    plt.setp(ax.lines, linewidth=1)
axes[0, 0].set_ylim(1.05, -1.05)
