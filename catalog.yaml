# Archives, networks, events and settings.

archives:
  noaa-cors:
    observations:
      - s3://noaa-cors-pds/rinex/{year}/{doy}/{receiver}/{receiver}{doy}0.{yy}d.*
      - s3://noaa-cors-pds/rinex/{year}/{doy}/{receiver}/{receiver}{doy}0.{yy}o.*
    navigation: s3://noaa-cors-pds/rinex/{year}/{doy}/brdc{doy}0.{yy}n.*
    options: {anon: true}

networks:
  # Places are from Stanford's MAAST. The ids are those of the CORS receivers at the same places in an old station
  # list, except BIL1, which is a guess.
  waas-original:
    archives: noaa-cors
    stations:
      BIL1: {name: Billings, latitude_deg: 45.804, longitude_deg: -108.537}
      CDB7: {name: Cold Bay, latitude_deg: 55.200, longitude_deg: -162.718}
      JNU1: {name: Juneau, latitude_deg: 58.363, longitude_deg: -134.586}
      ZAB1: {name: Albuquerque, latitude_deg: 35.174, longitude_deg: -106.567}
      ZAN1: {name: Anchorage, latitude_deg: 61.229, longitude_deg: -149.780}
      ZAU1: {name: Chicago, latitude_deg: 41.783, longitude_deg: -88.331}
      ZBW1: {name: Boston, latitude_deg: 42.736, longitude_deg: -71.480}
      ZDC1: {name: Washington DC, latitude_deg: 39.102, longitude_deg: -77.543}
      ZDV1: {name: Denver, latitude_deg: 40.187, longitude_deg: -105.127}
      ZFW1: {name: Fort Worth, latitude_deg: 32.831, longitude_deg: -97.066}
      ZHN1: {name: Honolulu, latitude_deg: 21.313, longitude_deg: -157.921}
      ZHU1: {name: Houston, latitude_deg: 29.962, longitude_deg: -95.331}
      ZJX1: {name: Jacksonville, latitude_deg: 30.699, longitude_deg: -81.908}
      ZKC1: {name: Kansas City, latitude_deg: 38.880, longitude_deg: -94.791}
      ZLA1: {name: Los Angeles, latitude_deg: 34.604, longitude_deg: -118.084}
      ZLC1: {name: Salt Lake City, latitude_deg: 40.786, longitude_deg: -111.952}
      ZMA1: {name: Miami, latitude_deg: 25.825, longitude_deg: -80.319}
      ZME1: {name: Memphis, latitude_deg: 35.067, longitude_deg: -89.955}
      ZMP1: {name: Minneapolis, latitude_deg: 44.637, longitude_deg: -93.152}
      ZNY1: {name: New York, latitude_deg: 40.784, longitude_deg: -73.097}
      ZOA1: {name: Oakland, latitude_deg: 37.543, longitude_deg: -122.016}
      ZOB1: {name: Cleveland, latitude_deg: 41.297, longitude_deg: -82.206}
      ZSE1: {name: Seattle, latitude_deg: 47.287, longitude_deg: -122.188}
      ZSU1: {name: San Juan, latitude_deg: 18.431, longitude_deg: -65.994}
      ZTL4: {name: Atlanta, latitude_deg: 33.380, longitude_deg: -84.297}
