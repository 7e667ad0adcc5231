package documents

import (
	"net/http"
	"testing"
	"time"
)

const noon, tenPast = "Mon, 21 Dec 2026 12:00:00 GMT", "Mon, 21 Dec 2026 12:10:00 GMT"

func headers(control, expires, date, age string) http.Header {
	return http.Header{"Cache-Control": {control}, "Expires": {expires}, "Date": {date}, "Age": {age}}
}

func TestHeadersSayHowLongADocumentIsKept(t *testing.T) {
	for _, c := range []struct {
		header http.Header
		want   time.Duration
	}{
		{nil, 5 * time.Minute},
		{headers(`public, Max-Age="90"`, tenPast, noon, "30"), time.Minute},
		{headers("max-age=99999999999999999999", "", "", ""), time.Hour},
		{headers("max-age=60", "", "", "61"), 0},
		{headers("max-age=-1", "", "", ""), 0},
		{headers("max-age=60, no-store", "", "", ""), 0},
		{headers("", tenPast, noon, ""), 10 * time.Minute},
		{headers("", noon, tenPast, ""), 0},
		{headers("", "0", noon, ""), 0},
	} {
		if got := freshFor(c.header); got != c.want {
			t.Errorf("%v is kept for %v, want %v", c.header, got, c.want)
		}
	}
}

func FuzzCacheHeaders(f *testing.F) {
	f.Add(`public, max-age="90"`, tenPast, noon, "30")
	f.Add("", "Mon, 01 Jan 0001 00:00:00 GMT", "Fri, 31 Dec 9999 23:59:59 GMT", "2147483647")
	f.Fuzz(func(t *testing.T, control, expires, date, age string) {
		fresh := freshFor(headers(control, expires, date, age))
		if fresh < 0 || fresh > maxFreshness || fresh > freshFor(headers(control, expires, date, "")) {
			t.Fatalf("it is kept for %v", fresh)
		}
		if freshFor(headers(control+",no-store", expires, date, age)) != 0 {
			t.Fatal("no-store is overridden")
		}
	})
}
