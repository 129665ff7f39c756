apiVersion: v2
name: poolwright
description: An autoscaler that sizes server pools by what idle servers, waits and refusals cost
type: application
version: 1.2.0
appVersion: "1.2.0"
