import matplotlib.pyplot as plt

import templateperiodogram as tp

banks = {name: name for name in ("rrab", "rrc", "sawtooth", "eclipsing_binary", "transit")}
banks["rrab_1, by band"] = tp.load_templates("rrab")[0]

figure, axes = plt.subplots(2, 3, figsize=(9, 5), sharex=True)
for ax, (title, bank) in zip(axes.flat, banks.items(), strict=True):
    tp.plot_template(bank, ax=ax).set_title(title)
    if title == bank:
        ax.get_legend().remove()
