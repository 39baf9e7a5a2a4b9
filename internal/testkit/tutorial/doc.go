// Package tutorial runs the commands of docs/tutorial.md as they stand on the page. It has only a test.
//
// The blocks of commands run in order, in one shell. A block of text right after one is what it must
// print, except that cluster ids and epoch numbers may differ, and "…" stands for anything. Such a
// block only looks, so it is repeated until the daemon has caught up.
package tutorial
