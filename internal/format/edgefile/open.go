package edgefile

import (
	"bufio"
	"errors"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/starling-graph/starling/internal/format/edgefile/document"
)

var (
	htmlStart = regexp.MustCompile(`(?i)^<(!doctype html|html[\s>]|table[\s>])`)
	xmlStart  = regexp.MustCompile(`^<(\?xml|!DOCTYPE|!--|(\w+:)?(graphml|gexf)[\s>]|[\w:.-]+(\s+[\w:.-]+=["']|>[<\r\n]))`)
	gmlStart  = regexp.MustCompile(`(?i)^((creator|version|comment)\s+("[^"]*"|[\d.]+).*?\s*|#.*\s*)*graph\s*\[`)
	gmlWord   = regexp.MustCompile(`(?i)^(creator|version|comment|graph)[\s\[]`)
)

// detect takes off compression and encoding, and returns the source for what lies beneath.
func (r *Reader) detect(stream io.Reader, o Options) (source, error) {
	file, size, err := regularFile(stream, o)
	if err != nil {
		return nil, err
	}
	if o.Progress != nil {
		stream = &progressReader{source: stream, size: size, report: o.Progress}
	}
	content, compressed, err := decompress(stream)
	if err != nil {
		return nil, err
	}
	start, err := peek(content)
	switch {
	case err != nil:
		return nil, err
	case isParquet(start) && (file == nil || compressed):
		return r.spoolParquet(content, o)
	case isParquet(start):
		return r.openParquet(file, size, o)
	}
	if err := refuseBinary(start); err != nil {
		return nil, err
	}
	text, charset := transcode(content, start, o.Encoding)
	top, err := peekTop(text)
	var graph *document.Graph
	switch {
	case err != nil:
	case htmlStart.MatchString(top):
		err = notRead("HTML", asTable)
	case xmlStart.MatchString(top):
		graph, err = document.ReadXML(text, charset != ascii)
	case gmlStart.MatchString(top):
		graph, err = document.ReadGML(text)
	default:
		l := &lines{source: text, charset: charset, notes: r.notes}
		parser, err := detectLines(l, o, r.notes)
		return &lineSource{lines: l, parser: parser, top: top}, nameJSON(top, err)
	}
	if err != nil {
		return nil, err
	}
	return newDocumentSource(graph, o, r.notes)
}

// regularFile returns nil and -1 for a pipe or standard input.
func regularFile(stream io.Reader, o Options) (*os.File, int64, error) {
	file, ok := stream.(*os.File)
	if !ok || stream == o.Stdin {
		return nil, -1, nil
	}
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, 0, err
	case info.IsDir():
		return nil, 0, errors.New("this is a directory; give one file (Spark writes one after coalesce(1), and cat joins the parts of a CSV)")
	case !info.Mode().IsRegular():
		return nil, -1, nil
	}
	return file, info.Size(), nil
}

// peekTop returns text from the first line that is neither blank nor a comment, if that lies in
// the first block. It waits for no more than this line, unless GML may begin there.
func peekTop(r *bufio.Reader) (string, error) {
	first := 0 // where the present line starts
	for at := 0; ; at++ {
		block, err := r.Peek(at + 1)
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return "", err
		}
		if err == nil && !isLineEnd(block[at]) {
			continue
		}
		line := strings.TrimLeft(string(block[first:]), " \t\r\n"+byteOrderMark)
		if err == nil && (line == "" || line[0] == '#') {
			first = at + 1
			continue
		}
		size := r.Buffered()
		if gmlWord.MatchString(line) {
			size = r.Size()
		}
		block, err = r.Peek(size)
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return strings.TrimLeft(string(block[first:]), " \t"+byteOrderMark), err
	}
}

type progressReader struct {
	source     io.Reader
	read, size int64
	report     func(read, size int64)
}

func (r *progressReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	r.read += int64(n)
	r.report(r.read, r.size)
	return n, err
}
