package format

import "strings"

// Space, as a separator, stands for any run of spaces and tabs.
const Space byte = ' '

// Split appends the cells of a line to dst. Space around a cell is dropped. A cell in double
// quotes is kept as it is, separators included, and two quotes inside it stand for one.
func Split(dst []string, line string, separator byte) ([]string, error) {
	for i := 0; ; i++ {
		for i < len(line) && isPadding(line[i], separator) {
			i++
		}
		if i == len(line) && separator == Space {
			return dst, nil
		}
		var text string
		if i < len(line) && line[i] == '"' {
			var err error
			if text, i, err = quotedCell(line, i, separator); err != nil {
				return dst, err
			}
		} else {
			text, i = bareCell(line, i, separator)
		}
		dst = append(dst, text)
		if i == len(line) {
			return dst, nil
		}
	}
}

func isPadding(c, separator byte) bool { return c == ' ' || c == '\t' && separator != '\t' }

func bareCell(line string, start int, separator byte) (text string, end int) {
	end = start
	for end < len(line) && line[end] != separator && (line[end] != '\t' || separator != Space) {
		end++
	}
	last := end
	for last > start && isPadding(line[last-1], separator) {
		last--
	}
	return line[start:last], end
}

// An OpenQuoteError says that a line ended inside a quoted cell, which a file's next line may go on with.
type OpenQuoteError struct{ error }

func (e OpenQuoteError) Unwrap() error { return e.error }

func quotedCell(line string, start int, separator byte) (text string, end int, err error) {
	for end = start + 1; ; end += 2 {
		length := strings.IndexByte(line[end:], '"')
		if length < 0 {
			return "", 0, OpenQuoteError{refuse(Malformed, "the quote before %s is never closed", Quote(line[start+1:]))}
		}
		end += length
		if !strings.HasPrefix(line[end:], `""`) {
			break
		}
	}
	text = strings.ReplaceAll(line[start+1:end], `""`, `"`)
	rest, end := bareCell(line, end+1, separator)
	if rest != "" {
		return "", 0, refuse(Malformed, "%s follows the closing quote of %s", Quote(rest), Quote(text)).
			hint(`write a quote inside quotes as ""`)
	}
	return text, end, nil
}
