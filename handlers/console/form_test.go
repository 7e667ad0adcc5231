package console_test

import (
	"net/http"
	"testing"
)

func TestARefusedFormThatThePageLacksIsNoServerError(t *testing.T) {
	t.Parallel()
	s, p := administer(t, "")
	p.visit("/console/import").press("Check the file", "form", "gone").status(http.StatusBadRequest).shows("a file that is not empty")
	p.visit("/console/resources/new").press("Add API", "form", "gone").status(http.StatusBadRequest).shows("absolute address")
	open(t, s.Client(t), printedLink(t, s.MustRun(t, "console", "link"))).press("Create administrator", "form", "gone").status(http.StatusBadRequest)
}
