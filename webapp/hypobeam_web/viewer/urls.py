from hypobeam_web.viewer.runs import RunSource
from hypobeam_web.viewer.views import routes

app_name = "viewer"
urlpatterns = routes("run", "runs/<uuid:run_id>/viewer/", RunSource, login=True)
