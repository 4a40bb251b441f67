from twin.cli import options as o


def command(site: o.SiteArgument, overrides: o.Set = None, as_json: o.Json = False) -> None:
    """Validate a site file, and say what it describes."""
    from components.controllers.registry import suitable_controllers
    from twin.cli.output import print_json, print_table
    from twin.running.site_check import check_site, installed_parts
    from twin.site.advice import FIGURE_NAMES, derived_figures, site_warnings
    from twin.site.file import load_site

    loaded = load_site(site, overrides or ())
    check_site(loaded)
    parts, controllers = installed_parts(loaded), suitable_controllers(loaded, loaded.controller_sources)
    figures, warnings = derived_figures(loaded), list(site_warnings(loaded))
    if as_json:
        described = {"parts": parts, "controllers": controllers, "figures": figures, "warnings": warnings}
        print_json({"site": loaded.name, "valid": True} | described)
        return
    print(f"{site} is valid.")
    print(f"Parts: {', '.join(parts)}.")
    print(f"Controllers that suit it: {', '.join(controllers) or 'none, as there is nothing to control'}.\n")
    print_table(["", ""], [(FIGURE_NAMES[key], value) for key, value in figures.items()])
    for warning in warnings:
        print(f"\nWarning: {warning}")
