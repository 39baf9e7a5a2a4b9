package kafka

import (
	"context"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// A coordinatorKey names a group or a transactional id, each of which one broker coordinates.
type coordinatorKey struct {
	name        string
	transaction bool
}

// right is the ACL that requests to the coordinator need.
func (k coordinatorKey) right() string {
	if k.transaction {
		return "Write on the transactional id " + k.name
	}
	return "Read on the group " + k.name
}

// askCoordinator runs ask on the coordinator, and forgets the coordinator after a retriable fault.
func (c *Client) askCoordinator(ctx context.Context, key coordinatorKey, ask func(address string) error) error {
	address, err := c.coordinator(ctx, key)
	if err != nil {
		return err
	}
	err = ask(address)
	c.mu.Lock()
	defer c.mu.Unlock()
	if retriable(err) || ctx.Err() != nil {
		delete(c.coordinators, key)
	} else {
		c.coordinators[key] = address
	}
	return err
}

func (c *Client) coordinator(ctx context.Context, key coordinatorKey) (string, error) {
	c.mu.Lock()
	address, known := c.coordinators[key]
	c.mu.Unlock()
	if known {
		return address, nil
	}
	err := c.askAny(ctx, func(contact string) error {
		req := &kmsg.FindCoordinatorRequest{Version: 3, CoordinatorKey: key.name}
		if key.transaction {
			req.CoordinatorType = 1
		}
		resp, err := request[*kmsg.FindCoordinatorResponse](ctx, c, contact, req)
		if err != nil {
			return err
		}
		address = joinAddress(resp.Host, resp.Port)
		return brokerError(resp.ErrorCode, key.right())
	})
	return address, err
}
