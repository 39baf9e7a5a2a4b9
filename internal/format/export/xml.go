package export

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

func writeGEXF(w *bufio.Writer, c *Clustering) error {
	ids, err := c.xmlIDs()
	if err != nil {
		return err
	}
	// Version 1.2 is the latest that both Gephi and older NetworkX read.
	_, _ = w.WriteString(xml.Header + `<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">
<graph defaultedgetype="undirected" mode="static">
<attributes class="node">`)
	for _, l := range c.levels {
		_, _ = fmt.Fprintf(w, `<attribute id="%s" title="%[1]s" type="integer"/>`, l.column)
	}
	_, _ = w.WriteString("</attributes>\n<nodes>\n")
	for i, v := range c.vertices {
		_, _ = fmt.Fprintf(w, `<node id="%s" label="%[1]s"><attvalues>`, ids[i])
		c.writeClusters(w, `<attvalue for="%s" value="%d"/>`, v)
		_, _ = w.WriteString("</attvalues></node>\n")
	}
	_, _ = w.WriteString("</nodes>\n<edges>\n")
	count := 0
	for e := range c.edges() {
		_, _ = fmt.Fprintf(w, `<edge id="%d" source="%s" target="%s" weight="%g"/>`+"\n", count, ids[e.u], ids[e.v], e.weight)
		count++
	}
	_, _ = w.WriteString("</edges>\n</graph>\n</gexf>\n")
	return nil
}

func writeGraphML(w *bufio.Writer, c *Clustering) error {
	labels, err := c.xmlIDs()
	if err != nil {
		return err
	}
	ids := make([]string, len(labels))
	_, _ = w.WriteString(xml.Header + `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="label" for="node" attr.name="label" attr.type="string"/>
`)
	for _, l := range c.levels {
		_, _ = fmt.Fprintf(w, `<key id="%s" for="node" attr.name="%[1]s" attr.type="int"/>`+"\n", l.column)
	}
	_, _ = w.WriteString(`<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="undirected">
`)
	for i, v := range c.vertices {
		ids[i] = nameToken(v.name)
		_, _ = fmt.Fprintf(w, `<node id="%s"><data key="label">%s</data>`, ids[i], labels[i])
		c.writeClusters(w, `<data key="%s">%d</data>`, v)
		_, _ = w.WriteString("</node>\n")
	}
	for e := range c.edges() {
		_, _ = fmt.Fprintf(w, `<edge source="%s" target="%s"><data key="weight">%g</data></edge>`+"\n", ids[e.u], ids[e.v], e.weight)
	}
	_, _ = w.WriteString("</graph>\n</graphml>\n")
	return nil
}

// escaped matches what nameToken writes, and what could run together with that.
var escaped = regexp.MustCompile(`^_x[0-9A-F]{4}`)

// nameToken returns id as an NMTOKEN, which GraphML's schema asks for. Any other
// character is written as in SQL/XML, a space as _x0020_, so that no two ids become one.
func nameToken(id string) string {
	var token strings.Builder
	for i, r := range id {
		if isNameChar(r) && (r != '_' || !escaped.MatchString(id[i:])) {
			token.WriteRune(r)
		} else {
			fmt.Fprintf(&token, "_x%04X_", r)
		}
	}
	return token.String()
}

func isNameChar(r rune) bool {
	if r < utf8.RuneSelf {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-:", r)
	}
	// Package xml has the tables of XML 1.0, and uses them to check a target.
	return xml.NewEncoder(io.Discard).EncodeToken(xml.ProcInst{Target: "a" + string(r)}) == nil
}

// xmlIDs returns the ids escaped. It fails rather than change one, which could join two vertices.
func (c *Clustering) xmlIDs() ([]string, error) {
	ids := make([]string, len(c.vertices))
	for i, v := range c.vertices {
		if strings.ContainsFunc(v.name, outsideXML) {
			return nil, fmt.Errorf("the id %q has a character that XML cannot hold; use --output-format jsonl", v.name)
		}
		var text strings.Builder
		_ = xml.EscapeText(&text, []byte(v.name)) // a Builder takes everything
		ids[i] = text.String()
	}
	return ids, nil
}

func outsideXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff
}
