package format

import (
	"strings"

	"github.com/starling-graph/starling/snapshot"
)

// A role is what a field's name usually means.
type role uint8

const (
	other       role = iota
	opRole           // holds the op
	verbRole         // holds the op where no opRole does
	labelRole        // usually data, but may tell of a removal
	deletedRole      // true means remove
	deletedAt        // a time means remove, or may
	aliveRole        // false means remove, or may
	weightRole
	idRole
	firstEnd // the roles from here on are the ends of an edge, in pairs
)

const endPairs = 8

// fold lowers the letters of a name and drops what separates its words.
// A name too long for buf is none of the usual ones.
func fold(buf *[24]byte, name string) []byte {
	if len(name) > len(buf) {
		return nil
	}
	folded := buf[:0]
	for i := range len(name) {
		switch c := name[i]; {
		case 'A' <= c && c <= 'Z':
			folded = append(folded, c+'a'-'A')
		case c != '_' && c != '-' && c != ' ':
			folded = append(folded, c)
		}
	}
	return folded
}

func roleOf(name string) role {
	var buf [24]byte
	folded := fold(&buf, name)
	switch string(folded) {
	case "op":
		return opRole
	case "operation", "action", "optype", "operationtype":
		return verbRole
	case "type", "kind", "event", "eventtype", "eventname", "actiontype", "change", "changetype", "cmd", "command",
		"method", "verb", "status", "state", "mode", "rowkind", "opcode":
		return labelRole
	case "deleted", "isdeleted", "removed", "isremoved", "delete", "isdelete", "remove", "tombstone":
		return deletedRole
	case "deletedat", "removedat", "deletedon":
		return deletedAt
	case "active", "isactive", "alive", "exists":
		return aliveRole
	case "weight", "weights", "edgeweight":
		return weightRole
	case "id":
		return idRole
	}
	return endRoles[string(folded)]
}

// endRoles has the usual names of the ends. The names in one string mean the same.
var endRoles = func() map[string]role {
	roles := map[string]role{}
	for i, names := range [2 * endPairs]string{
		"u", "v", "source", "target destination", "src", "dst dest", "from", "to",
		"sourceid sourcenode sourcenodeid", "targetid targetnode targetnodeid",
		"srcid srcnode srcnodeid", "dstid dstnode dstnodeid",
		"fromid fromnode fromnodeid", "toid tonode tonodeid",
		"node1 vertex1 id1", "node2 vertex2 id2",
	} {
		for name := range strings.FieldsSeq(names) {
			roles[name] = firstEnd + role(i)
		}
	}
	return roles
}()

// IsUsualName reports whether name is one by which an edge's ends, op or weight are found.
func IsUsualName(name string) bool {
	r := roleOf(name)
	return r >= firstEnd || r == opRole || r == verbRole || r == weightRole
}

// IsAttribute reports whether name is a usual one for something other than an edge's end.
func IsAttribute(name string) bool {
	r := roleOf(name)
	return r != other && r != idRole && r < firstEnd
}

// MayRemove reports whether name is a usual one for a field that tells of removals.
func MayRemove(name string) bool {
	r := roleOf(name)
	return r >= opRole && r <= aliveRole && r != labelRole
}

// IsWeight reports whether name is a usual one for an edge's weight.
func IsWeight(name string) bool { return roleOf(name) == weightRole }

// ParseOp reads a word or sign that names an op wherever it stands.
func ParseOp(word string) (snapshot.Op, bool) {
	switch word {
	case "+":
		return snapshot.Add, true
	case "-", "\u2212":
		return snapshot.Remove, true
	}
	var buf [24]byte
	switch string(fold(&buf, word)) {
	case "add", "added", "addedge", "insert", "inserted", "create", "created", "upsert", "update", "updated":
		return snapshot.Add, true
	case "remove", "removed", "removeedge", "delete", "deleted", "deleteedge", "del":
		return snapshot.Remove, true
	case "removevertex", "deletevertex", "removenode", "deletenode":
		return snapshot.RemoveVertex, true
	case "vertexweight":
		return snapshot.WeighVertex, true
	case "truncate":
		return snapshot.Clear, true
	}
	return 0, false
}

// parseOpField also reads the letters that only an op field can be trusted with.
// "r" is not among them: it is "read" to Debezium and "remove" to others.
func parseOpField(word string) (snapshot.Op, bool) {
	switch word {
	case "c", "C", "i", "I", "u", "U":
		return snapshot.Add, true
	case "d", "D":
		return snapshot.Remove, true
	}
	return ParseOp(word)
}

// soundsLikeRemoval is the loose test for a label such as "EdgeDeleted" or "unfollow".
func soundsLikeRemoval(word string) bool {
	word = strings.ToLower(word)
	for _, stem := range [...]string{"delet", "remov", "unlink", "unfollow", "unfriend", "disconnect", "destroy", "revoke"} {
		if strings.Contains(word, stem) {
			return true
		}
	}
	return word == "d" || word == "-d" || word == "del" || word == "-" || word == "drop" || word == "rm"
}
