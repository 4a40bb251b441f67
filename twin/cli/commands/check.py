from twin.cli import options as o


def command(site: o.SiteArgument, overrides: o.Set = None, as_json: o.Json = False) -> None:
    """Validate a site file, and say what it describes."""
    from components.controllers.registry import suitable_controllers
    from twin.cli.output import print_json
    from twin.site_check import check_site, installed_parts
    from twin.site_file import load_site

    loaded = load_site(site, overrides or ())
    check_site(loaded)
    parts, controllers = installed_parts(loaded), suitable_controllers(loaded)
    if as_json:
        print_json({"site": loaded.name, "valid": True, "parts": parts, "controllers": controllers})
        return
    print(f"{site} is valid.")
    print(f"Parts: {', '.join(parts)}.")
    print(f"Controllers that suit it: {', '.join(controllers) or 'none, as there is nothing to control'}.")
