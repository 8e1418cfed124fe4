package app_test

import (
	"bytes"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/engine/review"
)

// sendForm posts as a browser does, and returns the page that it ends on and its address.
func sendForm(t *testing.T, link string, status int, texts map[string]string, files Files, headers ...string) (page, at string) {
	t.Helper()
	body, boundary := encodeForm(texts, files)
	request := try(http.NewRequestWithContext(t.Context(), http.MethodPost, link, body)).ok(t)
	request.Header.Set("Content-Type", "multipart/form-data; boundary="+boundary)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	Check(t, err)
	defer response.Body.Close()
	if page = string(try(io.ReadAll(response.Body)).ok(t)); response.StatusCode != status {
		t.Fatalf("the form is answered with %s: %s", response.Status, page[max(0, strings.Index(page, "<main")):])
	}
	return page, response.Request.URL.String()
}

func encodeForm(texts map[string]string, files Files) (body *bytes.Buffer, boundary string) {
	body = new(bytes.Buffer)
	form := multipart.NewWriter(body)
	for name, text := range texts {
		surely(form.WriteField(name, text))
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		sure(io.WriteString(sure(form.CreateFormFile("files", name)), files[name]))
	}
	surely(form.Close())
	return body, form.Boundary()
}

func (u *user) openForm(library string) {
	try(u.app().Permissions(u.t.Context(), library, app.PermissionChange{AllowSubmissions: new(true), RequiresApproval: new(false), WebForm: new(true)})).ok(u.t)
}

func (u *user) awaitPending() (only review.Summary) {
	Eventually(u.t, "a submission is pending", func() bool {
		pending := try(u.app().Submissions(u.t.Context(), app.SubmissionsRequest{OnlyPending: true})).ok(u.t).Submissions
		if len(pending) == 1 {
			only = pending[0]
		}
		return only.Name != ""
	})
	return only
}

func TestAFormBecomesASubmissionThatIsAlwaysReviewed(t *testing.T) {
	t.Parallel()
	for _, hostedElsewhere := range []bool{false, true} {
		curator, library := newUser(t), NewFolder(t, Files{"a.txt": "one"})
		var agent *runningAgent
		var places []publishOption
		if hostedElsewhere {
			agent = newUser(t).startAgent(allowing(curator))
			places = []publishOption{onAgent(agent)}
		} else {
			agent = curator.startAgent()
		}
		page := agent.url + "/c/" + curator.publish(library, places...).Address + "/"
		sendForm(t, page+"submit", http.StatusNotFound, nil, Files{"early.txt": "no"})
		curator.openForm(library)
		curator.publish(library)
		Eventually(t, "the page links to the form", func() bool { return strings.Contains(string(FetchOK(t, page)), `submit"`) })

		book := Noise(1, 100_000)
		shown, outcome := sendForm(t, page+"submit", http.StatusOK, map[string]string{"name": "<b>Ann", "message": "<script>hello\r\nagain"}, Files{"böök.bin": book})
		RequireMention(t, shown, "Waiting for review", "&lt;script&gt;hello\nagain")
		curator.sync()
		pending := curator.awaitPending()
		if pending.Name != "<b>Ann" || !strings.Contains(pending.Flag, "web form") {
			t.Errorf("the curator sees %+v", pending)
		}
		try(curator.app().Approve(t.Context(), app.DecideRequest{IDs: []string{pending.ID}})).ok(t)
		RequireContent(t, library, Files{"a.txt": "one", "böök.bin": book})
		Browse(t, outcome).Has("Published")
		RequireNotServed(t, page+"submit/"+pending.ID)

		_, outcome = sendForm(t, page+"submit", http.StatusOK, map[string]string{"name": "Bo"}, Files{"a.txt": "mine"})
		pending = curator.awaitPending()
		try(curator.app().Reject(t.Context(), app.DecideRequest{IDs: []string{pending.ID}, Reason: "<i>no"})).ok(t)
		Browse(t, outcome).Has("Not accepted", "&lt;i&gt;no")
	}
}

func TestAFormMeetsTheQuotasAndLeavesNothingWhenRefused(t *testing.T) {
	t.Parallel()
	curator, library := newUser(t), NewFolder(t, Files{"a.txt": "one"})
	curator.configure("inbox-file-size", "300KB")
	curator.configure("inbox-sender-size", "400KB")
	agent := curator.startAgent()
	curator.publish(library)
	try(curator.app().Permissions(t.Context(), library, app.PermissionChange{AllowSubmissions: new(false), WebForm: new(true)})).isMalformed(t)
	curator.openForm(library)
	form := agent.url + "/c/" + curator.publish(library).Address + "/submit"
	for _, refused := range []struct {
		files  Files
		status int
		cause  string
	}{
		{Files{}, http.StatusBadRequest, "at least one file"},
		{Files{"a.bin": "fine", "collection.json": "{}"}, http.StatusBadRequest, "reserved name"},
		{Files{"%22a%22.bin": ""}, http.StatusBadRequest, "&#34;a&#34;.bin is empty"},
		{Files{"a.bin": "fine", "A.bin": "other"}, http.StatusBadRequest, "one path"},
		{Files{"a.bin": "fine", "b.bin": Noise(1, 350_000)}, http.StatusRequestEntityTooLarge, "files of at most"},
	} {
		page, _ := sendForm(t, form, refused.status, map[string]string{"message": "<b>typed", "name": `"Ann`}, refused.files)
		RequireMention(t, page, refused.cause, "&lt;b&gt;typed</textarea>", `value="&#34;Ann"`)
	}
	sendForm(t, form, http.StatusForbidden, nil, Files{"a.bin": "fine"}, "Sec-Fetch-Site", "cross-site")
	RequireFiles(t, "the inbox", ReadFolder(filepath.Join(curator.app().Dir(), "inbox")), Files{})

	sendForm(t, form, http.StatusOK, nil, Files{"a.bin": Noise(2, 290_000)}, "X-Forwarded-For", "2001:db8::1")
	sendForm(t, form, http.StatusTooManyRequests, nil, Files{"b.bin": Noise(3, 250_000)}, "X-Forwarded-For", "192.0.2.9, 2001:db8::2")
	sendForm(t, form, http.StatusOK, nil, Files{"b.bin": Noise(3, 250_000)}, "X-Forwarded-For", "192.0.2.9")
}
