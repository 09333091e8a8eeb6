"""Filling in a page's template. Whatever goes in is escaped."""


def render(package: str | None, template: str, **values: object) -> str:
    """Fill in the `template` that is in the `assets` folder of `package`."""
    import jinja2

    loader = jinja2.PackageLoader(str(package), "assets")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(template).render(**values)
