// Package release holds this checkout to what each commit in releases.txt promised: that programs
// written against it keep working, and that what it stored opens whole.
//
// It has only tests. Those that build the releases need the git history, and run on request:
//
//	go test ./internal/testkit/release -releases
//
// What a release offers is read from its source and its running binary, never from a list kept here.
package release
