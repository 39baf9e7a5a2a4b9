package kafka

import (
	"context"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
)

// memberClientID is the client id under which a group lists this instance.
func (c *Client) memberClientID() string {
	if c.instance == "" {
		return clientID
	}
	return clientID + "-" + c.instance
}

// removePredecessors drops the members that earlier runs of this instance left in a group
// that is rebalancing. One that was killed while it waited to join still counts as joined, and
// its session would only begin when that of the one before it ends.
//
// A stable group is left alone. Its dead leader is gone within a session, which lets that
// leader's last writes land, and a live one is safe even if two instances share a name.
func (e *Election) removePredecessors(ctx context.Context, coordinator string) {
	if e.client.instance == "" {
		return
	}
	req := &kmsg.DescribeGroupsRequest{Version: 5, Groups: []string{e.group}}
	resp, err := request[*kmsg.DescribeGroupsResponse](ctx, e.client, coordinator, req)
	if err != nil {
		return // the sessions run out instead
	}
	for _, group := range resp.Groups {
		for _, member := range group.Members {
			if group.State != "Stable" && member.ClientID == e.client.memberClientID() && e.remove(ctx, coordinator, member.MemberID) == nil {
				e.client.log.Info("removed an earlier run of this instance from the group", zap.String("member", member.MemberID))
			}
		}
	}
}

// remove takes a member out of the group.
func (e *Election) remove(ctx context.Context, coordinator, member string) error {
	req := &kmsg.LeaveGroupRequest{Version: 2, Group: e.group, MemberID: member}
	resp, err := request[*kmsg.LeaveGroupResponse](ctx, e.client, coordinator, req)
	if err != nil {
		return err
	}
	return kerr.ErrorForCode(resp.ErrorCode)
}
