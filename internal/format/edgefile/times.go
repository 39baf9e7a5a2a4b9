package edgefile

import "errors"

// serialDates watches for a spreadsheet's dates, which count days from 1900. Taken for seconds,
// they all fall into a few hours of 1970, and nothing ever expires.
type serialDates struct {
	settled bool // by --time-unit, or by a time that is no such date
	seen    int
}

// add takes the time of an event, in Unix milliseconds.
func (s *serialDates) add(time int64) error {
	const year1982, year2064 = 30_000e3, 60_000e3
	s.settled = s.settled || time < year1982 || time > year2064
	s.seen++
	if s.seen < sampleLines {
		return nil
	}
	return s.check()
}

func (s *serialDates) check() error {
	if s.settled || s.seen == 0 {
		return nil
	}
	return errors.New("the times lie between 30,000 and 60,000, so they may be a spreadsheet's dates; " +
		"give --time-unit excel if they are, or --time-unit s if they count seconds")
}
