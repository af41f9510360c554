from hypobeam_web.viewer.runs import RunProvider
from hypobeam_web.viewer.views import routes

app_name = "viewer"
urlpatterns = routes("run", "runs/<uuid:run_id>/viewer/", RunProvider, login=True)
