apiVersion: 1
providers:
  - name: geotwin
    type: file
    options: { path: /etc/grafana/dashboards }
