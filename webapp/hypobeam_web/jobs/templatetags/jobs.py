"""``{% load jobs %}``: ``{{ job|waiting_for }}`` says what keeps a queued job from starting."""

from django import template

from hypobeam_web.jobs.outlook import waiting_for

register = template.Library()
register.filter(waiting_for)
