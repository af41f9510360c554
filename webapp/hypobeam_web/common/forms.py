"""Forms draw themselves in the app's style: ``{{ form }}``, or ``{{ form.name.as_field_group }}`` for one field."""

from django.forms.renderers import TemplatesSetting


class Renderer(TemplatesSetting):
    form_template_name = "components/form.html"
    field_template_name = "components/field.html"
