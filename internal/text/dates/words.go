package dates

import (
	"slices"
	"strings"
)

// monthNames are in English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [12]string{
	" january januar jänner janvier enero gennaio janeiro januari",
	" february februar février fevrier febrero febbraio fevereiro februari",
	" march märz maerz mrz mars marzo março maart mrt",
	" april avril abril aprile",
	" may mai mayo maggio maio mei",
	" june juni juin junio giugno junho",
	" july juli juillet julio luglio julho",
	" august août aout agosto augustus",
	" september septembre septiembre settembre setembro",
	" october oktober octobre octubre ottobre outubro",
	" november novembre noviembre novembro",
	" december dezember décembre decembre diciembre dicembre dezembro",
}

// monthNamed returns the one month that a word of three letters or more begins, or else zero.
func monthNamed(word string) (month int) {
	for i, names := range monthNames {
		if len(word) >= 3 && strings.Contains(names, " "+word) {
			if month > 0 {
				return 0
			}
			month = i + 1
		}
	}
	return month
}

const weekdays = " monday tuesday wednesday thursday friday saturday sunday" +
	" montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche" +
	" lunes martes miércoles jueves viernes sábado domingo"

// isFiller matches words that add nothing to a date.
func isFiller(word string) bool {
	fillers := []string{"t", "z", "utc", "st", "nd", "rd", "th", "er", "of", "at", "de", "del", "um", "à", "年", "月", "日", "년", "월", "일"}
	return slices.Contains(fillers, word) || len(word) >= 2 && strings.Contains(weekdays, " "+word)
}
