apiVersion: v2
name: poolwright
description: An autoscaler that sizes a premium and a basic server pool for profit
type: application
version: 1.0.0
appVersion: "1.0.0"
