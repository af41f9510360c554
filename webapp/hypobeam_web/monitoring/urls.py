from django.urls import path

from hypobeam_web.monitoring import dashboard, views

app_name = "monitoring"
urlpatterns = [
    path("projects/<uuid:project_id>/monitoring/", views.monitoring_page, name="page"),
    path("projects/<uuid:project_id>/monitoring/banner/", views.banner, name="banner"),
    path("projects/<uuid:project_id>/monitoring/start/", views.start, name="start"),
    path("projects/<uuid:project_id>/monitoring/stop/", views.stop, name="stop"),
    path("projects/<uuid:project_id>/monitoring/acknowledge/<int:up_to>/", views.acknowledge, name="acknowledge"),
    path("projects/<uuid:project_id>/monitoring/wall/", dashboard.wall, name="wall"),
    path("projects/<uuid:project_id>/monitoring/share/", views.share, name="share"),
    path("live/<slug:token>/", dashboard.shared, name="shared"),
]
