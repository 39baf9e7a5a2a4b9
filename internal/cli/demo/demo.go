// Package demo plays a stream through a running daemon, and tells what comes out.
package demo

import (
	"context"
	"iter"
	"time"

	"github.com/starling-graph/starling/internal/cli/feed"
	"github.com/starling-graph/starling/subscriber"
)

const remindEvery = 10 // scenes

// A Show connects a stream to the two ends of a daemon.
type Show struct {
	Scenes iter.Seq2[Scene, error]
	Pause  time.Duration // between scenes, for reading
	Input  *feed.Feed
	Output *subscriber.Subscriber
	Screen *Screen
	Page   string // the live page's address, if there is one
}

// Play sends each scene, waits for the epoch that reflects it, and tells what changed.
// After the last it prints a summary.
func (s Show) Play(ctx context.Context) error {
	n := newNarrator()
	var epoch subscriber.Epoch
	for scene, err := range s.Scenes {
		if err != nil {
			return err
		}
		if s.Input.Sent() > 0 {
			if err := Wait(ctx, s.Pause); err != nil {
				return err
			}
		}
		s.Screen.input(scene)
		if err := s.Input.Send(ctx, scene.Events); err != nil {
			return err
		}
		for sent := s.Input.Offsets(); !epoch.InputOffsets.Reached(sent); {
			update, err := s.Output.Next(ctx)
			if err != nil {
				return err
			}
			n.note(update.Changes)
			s.Screen.keepExample(update.Changes)
			epoch = update.Epoch
		}
		changed, lines := n.tell()
		s.Screen.output(epoch, changed, lines)
		if s.Screen.err != nil {
			return s.Screen.err
		}
		if s.Screen.scenes%remindEvery == 0 {
			s.Screen.Remind(s.Page)
		}
	}
	s.Screen.summary(s.Input.Sent(), epoch, n)
	return s.Screen.err
}

// Wait sleeps for d, or until ctx ends.
func Wait(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}
