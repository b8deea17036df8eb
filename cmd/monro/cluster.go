package main

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const leasePrecision = 100 * time.Millisecond

func newClusterCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "cluster",
		Short: "Show a cluster's nodes, shards and leases",
		Long: `Show a cluster as the node that answers last read it from the database.
Leases are measured from that moment, by the database's clock.`,
		Example: `  monro cluster --addr node-a:1951,node-b:1951
  monro cluster --shards
  monro cluster --json | jq -r '.nodes[].address'`,
		SuggestFor:        []string{"nodes"},
		Args:              arguments(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	shards := command.Flags().Bool("shards", false, "also list each shard, with its owner and epoch")
	return connected(command, func(ctx context.Context, c *connection, _ []string) error {
		cluster, err := c.Cluster(ctx)
		if err != nil {
			return err
		}
		if len(cluster.GetShards()) == 0 {
			return c.print(cluster, "This daemon is in no cluster. \"monro serve --postgres URL\" starts one that is.\n")
		}
		text := describeNodes(cluster)
		if *shards {
			text += "\n" + describeShards(cluster)
		}
		return c.print(cluster, text)
	})
}

func describeNodes(cluster *monrov1.Cluster) string {
	shardsOf := map[string][]string{}
	for index, shard := range cluster.GetShards() {
		shardsOf[shard.GetOwner()] = append(shardsOf[shard.GetOwner()], strconv.Itoa(index))
	}
	table := render.Table{Right: []int{2}}
	table.Add("NODE", "ADDRESS", "SHARDS", "LEASE")
	for _, node := range cluster.GetNodes() {
		table.Add(node.GetId(), node.GetAddress(), strconv.Itoa(len(shardsOf[node.GetId()])), describeLease(node, cluster.GetReadTime().AsTime()))
	}
	text := fmt.Sprintf("%s\n%s and %s, as node %s read them at %s.\n", &table,
		render.Counted(uint64(len(cluster.GetNodes())), "node"), render.Counted(uint64(len(cluster.GetShards())), "shard"),
		render.Text(cluster.GetNode()), cluster.GetReadTime().AsTime().Local().Format(time.DateTime+" MST"))
	if free := shardsOf[""]; len(free) > 0 {
		text += fmt.Sprintf("%s without an owner: %s.\n", render.Counted(uint64(len(free)), "shard"), strings.Join(free, ", "))
	}
	for _, node := range cluster.GetNodes() {
		if why := node.GetUnreachable(); why != "" {
			text += fmt.Sprintf("Node %s cannot be reached; check its --advertise, and any firewall: %s\n", render.Text(node.GetId()), render.Text(why))
		}
	}
	return text
}

func describeLease(node *monrov1.Node, now time.Time) string {
	left := node.GetLeaseExpireTime().AsTime().Sub(now)
	text := fmt.Sprintf("%v left", left.Round(leasePrecision))
	if left < 0 {
		text = fmt.Sprintf("ran out %v ago", -left.Round(leasePrecision))
	}
	if node.GetLeaving() {
		text += ", leaving"
	}
	if node.GetUnreachable() != "" {
		text += ", unreachable"
	}
	return text
}

func describeShards(cluster *monrov1.Cluster) string {
	table := render.Table{Right: []int{0, 2}}
	table.Add("SHARD", "OWNER", "EPOCH")
	for index, shard := range cluster.GetShards() {
		table.Add(strconv.Itoa(index), cmp.Or(shard.GetOwner(), "none"), strconv.FormatUint(shard.GetEpoch(), 10))
	}
	return table.String()
}
