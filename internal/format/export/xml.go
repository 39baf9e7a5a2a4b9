package export

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"strings"
)

func writeGEXF(w *bufio.Writer, c *Clustering) error {
	ids, err := c.xmlIDs()
	if err != nil {
		return err
	}
	// Version 1.2 is the latest that both Gephi and older NetworkX read.
	_, _ = w.WriteString(xml.Header + `<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">
<graph defaultedgetype="undirected" mode="static">
<attributes class="node"><attribute id="cluster" title="cluster" type="integer"/></attributes>
<nodes>
`)
	for i, v := range c.vertices {
		_, _ = fmt.Fprintf(w, `<node id="%s" label="%[1]s"><attvalues><attvalue for="cluster" value="%d"/></attvalues></node>`+"\n", ids[i], v.cluster)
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
	ids, err := c.xmlIDs()
	if err != nil {
		return err
	}
	_, _ = w.WriteString(xml.Header + `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="label" for="node" attr.name="label" attr.type="string"/>
<key id="cluster" for="node" attr.name="cluster" attr.type="int"/>
<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="undirected">
`)
	for i, v := range c.vertices {
		_, _ = fmt.Fprintf(w, `<node id="%s"><data key="label">%[1]s</data><data key="cluster">%d</data></node>`+"\n", ids[i], v.cluster)
	}
	for e := range c.edges() {
		_, _ = fmt.Fprintf(w, `<edge source="%s" target="%s"><data key="weight">%g</data></edge>`+"\n", ids[e.u], ids[e.v], e.weight)
	}
	_, _ = w.WriteString("</graph>\n</graphml>\n")
	return nil
}

// xmlIDs returns the ids escaped. It fails rather than change one, which could join two vertices.
func (c *Clustering) xmlIDs() ([]string, error) {
	ids := make([]string, len(c.vertices))
	for i, v := range c.vertices {
		if strings.ContainsFunc(v.name, outsideXML) {
			return nil, fmt.Errorf("the id %q has a character that XML cannot hold; use --output-format jsonl", v.name)
		}
		var escaped strings.Builder
		_ = xml.EscapeText(&escaped, []byte(v.name)) // a Builder takes everything
		ids[i] = escaped.String()
	}
	return ids, nil
}

func outsideXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff
}
