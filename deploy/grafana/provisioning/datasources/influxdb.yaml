apiVersion: 1
datasources:
  - name: geotwin
    uid: geotwin
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: reader
    isDefault: true
    jsonData: { dbName: geotwin, httpMode: POST }
    secureJsonData: { password: $INFLUXDB_READER_PASSWORD }
