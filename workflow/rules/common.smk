def captioned(folder, figures, category, caption=None):
    """The PNG figures, marked for `snakemake --report`. Each has its own caption by default."""

    def marked(name):
        about = {"category": category, "labels": {"figure": name}}
        return report(str(folder.figure(name)), f"../report/{caption or name}.rst", **about)

    return [marked(name) for name in figures]


def summary_file(name, caption):
    return report(plan.output.root / name, f"../report/{caption}.rst", category="Summary")
