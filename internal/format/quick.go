package format

import "github.com/starling-graph/starling/snapshot"

// quick reads the messages that most streams consist of, in one pass: an add or a remove under
// Starling's own names, with ASCII ids and no escapes. It leaves all else, errors included,
// to the general path, with which it must agree.
func (d *Decoder) quick(s string) (snapshot.Event, bool) {
	switch {
	case len(s) < len("+ a b") || len(s) > MaxMessageBytes || d.program != nil || d.fields.key != "":
	case s[0] == '{' && (d.format == Auto || d.format == JSON) && d.own.time == "":
		return d.quickJSON(s)
	case s[1] == ' ' && (d.format == Auto || d.format == Text):
		return quickText(s)
	}
	return snapshot.Event{}, false
}

func quickText(s string) (e snapshot.Event, ok bool) {
	switch s[0] {
	case '+':
		e.Op, e.Weight = snapshot.Add, 1
	case '-':
		e.Op = snapshot.Remove
	default:
		return e, false
	}
	gap := skipPlain(s, 2, '!')
	if gap == len(s) || s[gap] != ' ' || skipPlain(s, gap+1, '!') != len(s) {
		return e, false
	}
	e.U, e.V = s[2:gap], s[gap+1:]
	return e, fits(e.U) && fits(e.V)
}

func (d *Decoder) quickJSON(s string) (e snapshot.Event, ok bool) {
	var op, weight string
	for at, more := 1, true; more; {
		var name, value string
		name, value, at = quickMember(s, at)
		if at == len(s) || !fits(value) {
			return e, false
		}
		switch {
		case name == "op" && op == "":
			op = value
		case name == "u" && e.U == "":
			e.U = value
		case name == "v" && e.V == "":
			e.V = value
		case name == "id" && e.ID == "" && !d.own.noID:
			e.ID = value
		case name == "weight" && weight == "" && !d.own.noWeight:
			weight = value
		default:
			return e, false
		}
		more = s[at] == ','
		if !more && s[at:] != "}" {
			return e, false
		}
		at++
	}
	if op == "remove" {
		e.Op = snapshot.Remove
		return e, e.U != "" && e.V != "" && e.ID == ""
	}
	e.Op, e.Weight, ok = snapshot.Add, 1, true
	if weight != "" {
		e.Weight, ok = ParseNumber(weight)
	}
	return e, ok && op == "add" && e.U != "" && e.V != "" && minWeight <= e.Weight && e.Weight <= maxWeight
}

// quickMember reads `"name":value` and returns where it ends. The value is empty on failure.
func quickMember(s string, at int) (name, value string, end int) {
	name, at = quickString(s, skipSpace(s, at))
	if at == len(s) || s[at] != ':' {
		return "", "", at
	}
	at = skipSpace(s, at+1)
	if at < len(s) && s[at] == '"' {
		value, at = quickString(s, at)
		return name, value, at
	}
	end = at + numberLength(s[at:])
	if name != "weight" && skipDigits(s, at) < end {
		return "", "", at
	}
	return name, s[at:end], end
}

func quickString(s string, at int) (text string, end int) {
	if at == len(s) || s[at] != '"' {
		return "", len(s)
	}
	end = skipPlain(s, at+1, ' ')
	if end == len(s) || s[end] != '"' {
		return "", len(s)
	}
	return s[at+1 : end], end + 1
}

// skipPlain passes over printable ASCII from lowest up, other than quotes and backslashes.
func skipPlain(s string, i int, lowest byte) int {
	for i < len(s) && s[i]-lowest <= '~'-lowest && s[i] != '"' && s[i] != '\\' {
		i++
	}
	return i
}

func fits(id string) bool { return id != "" && len(id) <= MaxIDBytes }

// isOwnShape reports whether Encode could have written n.
func isOwnShape(n *node) bool {
	for m := range n.members() {
		if m.key != "op" && m.key != "u" && m.key != "v" && m.key != "weight" && m.key != "id" && (m.key != marksMember || m.kind != object) {
			return false
		}
	}
	word := n.member("op").word()
	op, ok := ParseOp(word)
	return ok && word == opName(op)
}
