//go:build unix

package debezium

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// The third table, which the example lacks. It has rows before the connector's snapshot, among
// accounts that the example does not use.
const followsTable = `
CREATE TABLE follows (follower bigint, followee bigint, muted boolean DEFAULT false, PRIMARY KEY (follower, followee));
INSERT INTO follows SELECT a, b FROM generate_series(10, 14) a, generate_series(10, 14) b;
GRANT SELECT ON follows TO debezium;
ALTER PUBLICATION starling ADD TABLE follows;
`

// wantedGraph is what the tables mean, a linked pair a line.
const wantedGraph = `
SELECT least(u, v), greatest(u, v), sum(weight) FROM (
  SELECT 'account:' || payer, 'account:' || payee, amount FROM payments WHERE amount > 0
  UNION ALL SELECT 'account:' || account_id, 'device:' || device_id, 1 FROM account_devices
  UNION ALL SELECT 'account:' || follower, 'account:' || followee, 1 FROM follows
) AS edges (u, v, weight) WHERE u <> v GROUP BY 1, 2;
`

// Few ids, so that rows meet: tables share keys, devices share numbers with accounts, and pairs repeat.
const (
	accounts  = 120
	groupSize = 8
	rowIDs    = 500
)

// A workload writes random statements, none of which can fail.
type workload struct{ *rand.Rand }

func newWorkload(seed uint64) workload { return workload{rand.New(rand.NewPCG(seed, 0))} }

// next returns that many changes, in transactions of a few.
func (w workload) next(changes int) string {
	tables := []func() string{w.follow, w.payment, w.device}
	var script strings.Builder
	for changes > 0 {
		script.WriteString("BEGIN;\n")
		for range min(1+w.IntN(5), changes) {
			script.WriteString(tables[w.IntN(len(tables))]() + ";\n")
			changes--
		}
		script.WriteString(w.oneOf("ROLLBACK;\n", 20, "COMMIT;\n"))
	}
	return script.String()
}

// oneOf returns rare once in so many times.
func (w workload) oneOf(rare string, times int, usual any) string {
	if w.IntN(times) == 0 {
		return rare
	}
	return fmt.Sprint(usual)
}

// pair returns two numbers, mostly of one group, and at times the same.
func (w workload) pair() (a, b int) {
	a = w.IntN(accounts)
	if w.IntN(10) == 0 {
		return a, w.IntN(accounts)
	}
	return a, a - a%groupSize + w.IntN(groupSize)
}

func (w workload) follow() string {
	a, b := w.pair()
	switch w.IntN(6) {
	case 0, 1:
		return fmt.Sprintf("INSERT INTO follows VALUES (%d, %d), (%[2]d, %[1]d) ON CONFLICT DO NOTHING", a, b)
	case 2:
		return fmt.Sprintf("UPDATE follows SET muted = NOT muted WHERE follower = %d", a)
	case 3: // a change of key
		return fmt.Sprintf("UPDATE follows SET followee = %[2]d WHERE follower = %[1]d "+
			"AND followee = (SELECT min(followee) FROM follows WHERE follower = %[1]d) "+
			"AND NOT EXISTS (SELECT FROM follows WHERE follower = %[1]d AND followee = %[2]d)", a, b)
	}
	return fmt.Sprintf("DELETE FROM follows WHERE follower = %d AND followee = %d", a, b)
}

func (w workload) payment() string {
	payer, payee := w.pair()
	amount := w.oneOf("0", 6, w.oneOf("-4.50", 20, w.oneOf("9.99", 4, float64(1+w.IntN(50_000))/100)))
	return w.row("payments", fmt.Sprintf("%d, %d, %s", payer, payee, amount),
		"amount = "+amount, fmt.Sprintf("payer = %d, payee = %d", payer, payee))
}

func (w workload) device() string {
	a, d := w.pair()
	account, device := w.oneOf("NULL", 6, a), w.oneOf("NULL", 6, d)
	return w.row("account_devices", account+", "+device, "account_id = "+account, "device_id = "+device)
}

// row inserts, updates, renumbers or deletes in a table whose key is id.
func (w workload) row(table, values string, updates ...string) string {
	id := w.IntN(rowIDs)
	switch w.IntN(10) {
	case 0, 1, 2, 3:
		return fmt.Sprintf("INSERT INTO %s VALUES (%d, %s) ON CONFLICT DO NOTHING", table, id, values)
	case 4, 5, 6:
		return fmt.Sprintf("UPDATE %s SET %s WHERE id = %d", table, updates[w.IntN(len(updates))], id)
	case 7:
		return fmt.Sprintf("UPDATE %[1]s SET id = %[2]d WHERE id = %[3]d AND NOT EXISTS (SELECT FROM %[1]s WHERE id = %[2]d)",
			table, w.IntN(rowIDs), id)
	}
	return fmt.Sprintf("DELETE FROM %s WHERE id = %d", table, id)
}
