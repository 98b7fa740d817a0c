package asterisk

import (
	"context"
	"slices"
	"time"
)

const (
	// devicesAtOnce keeps a request's first line within what Asterisk reads.
	devicesAtOnce = 25
	unwatchTime   = 2 * time.Second
)

// watch subscribes to the devices' changes of state, and reports whether any is new.
func (c *Connector) watch(ctx context.Context, devices ...string) (news bool, err error) {
	devices = slices.DeleteFunc(devices, func(device string) bool {
		_, watched := c.watched.Load(device)
		return watched
	})
	for batch := range slices.Chunk(devices, devicesAtOnce) {
		if err := c.control.WatchDevices(ctx, c.config.App, batch); err != nil {
			return false, err
		}
		for _, device := range batch {
			c.watched.Store(device, true)
		}
	}
	return len(devices) > 0, nil
}

func (c *Connector) watchedDevices() (devices []string) {
	for device := range c.watched.Range {
		devices = append(devices, device.(string))
	}
	return devices
}

// unwatchAll spares Asterisk's log a warning for each event that a stopped node misses.
func (c *Connector) unwatchAll() {
	ctx, cancel := context.WithTimeout(context.Background(), unwatchTime)
	defer cancel()
	c.glancer.close(ctx)
	for batch := range slices.Chunk(c.watchedDevices(), devicesAtOnce) {
		if c.control.UnwatchDevices(ctx, c.config.App, batch) != nil {
			return
		}
	}
}
