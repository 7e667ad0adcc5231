package dates_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"authflow/internal/text/dates"
)

func TestEverySpellingThatIsClearIsRead(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2024-03-04T00:00:00Z": {
			"4 Mar 2024", "March 4th, 2024", "04-MAR-24", "Monday, March 4, 2024", "4. März 2024", "lundi 4 mars 2024", "4 de marzo de 2024",
			"04.03.2024", "4.3.24", "2024/3/4", "2024.03.04", "2024年3月4日", "２０２４－０３－０４", "20240304", "2024-Mar-04", "45355",
			"3/4/2024 12:00 AM",
		},
		"2024-03-04T21:30:00Z": {
			"2024-03-04 21:30", "2024-03-04T21:30:00", "2024-03-04 22:30:00+01", "2024-03-05 03:00:00 +0530 IST", "Mar 4, 2024 at 9:30 p.m.",
			"Mon, 04 Mar 2024 21:30:00 GMT", "Mon Mar  4 22:30:00 CET 2024", "Mon Mar 4 21:30:00 2024", "Mon Mar 04 16:30:00 -0500 2024",
			"Mon Mar 04 2024 22:30:00 GMT+0100 (Central European Time)", "20240304T213000Z", "20240304213000", "04/Mar/2024:21:30:00 +0000",
			"1709587800", "1709587800.0", "1709587800000", "1709587800000000", "1709587800000000000", "45355.8958333333", "9:30 PM, 4 March 2024",
			"/Date(1709587800000)/", "/Date(1709587800000+0100)/",
		},
	} {
		for _, spelling := range spellings {
			order := dates.Order("")
			if spelling[:2] == "3/" {
				order = dates.MonthFirst
			}
			if r, ok := dates.Read(spelling, order); !ok || r.Time.Format(time.RFC3339) != want || !r.IfMonthFirst.IsZero() {
				t.Errorf("%s: got %v, %v", spelling, r, ok)
			}
		}
	}
}

func TestWhatIsNoDateIsRefused(t *testing.T) {
	for _, text := range []string{"", "soon", "7", "NaN", "30 Feb 2024", "13/13/2024", "March 2024", "4 jui 2024", "2024-03-04 25:00", "2024-03-04 09:00 IST", "1/2/345"} {
		if r, ok := dates.Read(text, ""); ok {
			t.Errorf("%q was read as %v", text, r)
		}
	}
}

func TestADateInNumbersIsRightOrSaidToBeInDoubt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := time.Unix(60*rapid.Int64Range(0, 50e6).Draw(t, "minutes"), 0).UTC()
		for order, layout := range map[dates.Order]string{dates.DayFirst: "02/01/2006 15:04", dates.MonthFirst: "1/2/06 3:04 PM"} {
			text := want.Format(layout)
			told, _ := dates.Read(text, order)
			r, ok := dates.Read(text, "")
			if order == dates.MonthFirst && !r.IfMonthFirst.IsZero() {
				r.Time = r.IfMonthFirst
			}
			if !ok || !told.Time.Equal(want) || !r.Time.Equal(want) || r.Shows != "" && r.Shows != order {
				t.Fatalf("%s: got %v, and %v when told", text, r, told)
			}
		}
	})
}
