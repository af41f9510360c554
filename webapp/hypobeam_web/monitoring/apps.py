from django.apps import AppConfig


class MonitoringConfig(AppConfig):
    name = "hypobeam_web.monitoring"

    def ready(self) -> None:
        from hypobeam_web.monitoring.services import note_new_waveforms
        from hypobeam_web.projects.signals import waveforms_added

        waveforms_added.connect(note_new_waveforms)
