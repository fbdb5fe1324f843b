# The catalog that ships with iono-pipeline. Your own, given with --catalog, adds to it: see docs/catalog.md.
#
# The public archive has one receiver at a site, at 30 s, so its supertruth is not voted as that of WAAS is. These
# layouts come from the archives' documents, and were tested only against a local copy of their structure.

archives:
  noaa-cors:
    observations:
      - s3://noaa-cors-pds/rinex/{year}/{doy}/{receiver}/{receiver}{doy}0.{yy}d.*
      - s3://noaa-cors-pds/rinex/{year}/{doy}/{receiver}/{receiver}{doy}0.{yy}o.*
    navigation:
      - s3://noaa-cors-pds/rinex/{year}/{doy}/brdc{doy}0.{yy}n.*
      - s3://noaa-cors-pds/rinex/{year}/{doy}/brdc{doy}0.{yy}g.*
    options: {anon: true}

  geoscience-australia:
    observations: s3://ga-gnss-data-rinex-v1/public/daily/{year}/{doy}/{RECEIVER}*_[RS]_{year}{doy}0000_01D_30S_MO.crx.gz
    options: {anon: true}

  bkg:
    observations: https://igs.bkg.bund.de/root_ftp/IGS/obs/{year}/{doy}/{RECEIVER}*_01D_30S_MO.crx.gz
    navigation: https://igs.bkg.bund.de/root_ftp/IGS/BRDC/{year}/{doy}/BRDC00IGS_R_{year}{doy}0000_01D_MN.rnx.gz

  # It needs an Earthdata login in ~/.netrc, for the machine urs.earthdata.nasa.gov.
  cddis:
    observations:
      - https://cddis.nasa.gov/archive/gnss/data/daily/{year}/{doy}/{yy}d/{RECEIVER}*_01D_30S_MO.crx.gz
      - https://cddis.nasa.gov/archive/gnss/data/daily/{year}/{doy}/{yy}d/{receiver}{doy}0.{yy}d.*
    navigation:
      - https://cddis.nasa.gov/archive/gnss/data/daily/{year}/{doy}/{yy}n/brdc{doy}0.{yy}n.*
      - https://cddis.nasa.gov/archive/gnss/data/daily/{year}/{doy}/{yy}g/brdc{doy}0.{yy}g.*
      - https://cddis.nasa.gov/archive/gnss/data/daily/{year}/{doy}/{yy}p/BRDC00IGS_R_{year}{doy}0000_01D_MN.rnx.gz

  # It needs IONO_TOKENS=gage-data.earthscope.org=TOKEN. A network takes its orbits from igs-orbits or another archive.
  earthscope:
    observations: https://gage-data.earthscope.org/archive/gnss/rinex/obs/{year}/{doy}/{receiver}{doy}0.{yy}d.*

  # Every system in one file. It is asked only for those that the archives before it lack.
  igs-orbits:
    navigation: https://igs.bkg.bund.de/root_ftp/IGS/BRDC/{year}/{doy}/BRDC00IGS_R_{year}{doy}0000_01D_MN.rnx.gz
    optional: true

  code-biases:
    products:
      - https://www.aiub.unibe.ch/download/CODE/{year}/P1C1{yy}{month}.DCB.Z
      - https://www.aiub.unibe.ch/download/CODE/{year}/P1P2{yy}{month}_ALL.DCB.Z
    optional: true

  gfz-kp:
    products: https://kp.gfz-potsdam.de/app/files/Kp_ap_Ap_SN_F107_since_1932.txt
    optional: true

networks:
  # Places are from Stanford's MAAST. The ids are those of the CORS receivers at the same places in an old station
  # list, and their years are from the Nevada Geodetic Laboratory's. No site has a public id before July 2002.
  waas-original:
    archives: [noaa-cors, igs-orbits, code-biases, gfz-kp]
    stations:
      BILLINGS:  # BIL1 is a station in Europe
        {name: Billings, latitude_deg: 45.804, longitude_deg: -108.537,
         receivers_by_date: {ZBI1: {start: 2003-01-01, end: 2006-12-31}}}
      CDB7:
        {name: Cold Bay, latitude_deg: 55.200, longitude_deg: -162.718,
         receivers_by_date: {CDB7: {end: 2009-12-31}, CDB8: {start: 2009-01-01}}}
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
      ZSU1:  # when it became ZSU4 is not known, so both are looked for
        {name: San Juan, latitude_deg: 18.431, longitude_deg: -65.994, receivers_by_date: [ZSU1, ZSU4]}
      ZTL4: {name: Atlanta, latitude_deg: 33.380, longitude_deg: -84.297}

  conus:
    archives: [noaa-cors, igs-orbits, code-biases, gfz-kp]
    region: {south_deg: 24, north_deg: 50, west_deg: -125, east_deg: -66}

# The storms up to 2004 are those of the Rates and Threats papers. A quiet day that names no paper was chosen by
# `iono storms`. Kp (GFZ Potsdam) and the 10.7 cm flux (NRC Canada) are as CelesTrak distributes them.
# Events up to 2000 are on conus, since the archive has no WAAS site then.
events:
  april-2000:
    {network: conus, start: 2000-04-06, end: 2000-04-07, quiet: quiet-2000-04-14, max_kp: 8.667, flux_sfu: 176}
  july-2000:
    {network: conus, start: 2000-07-15, end: 2000-07-16, quiet: quiet-2000-07-02, max_kp: 9, flux_sfu: 216}
  halloween-2003:
    {network: waas-original, start: 2003-10-29, end: 2003-10-31, quiet: quiet-2003-10-12, max_kp: 9, flux_sfu: 271}
  november-2003:
    {network: waas-original, start: 2003-11-20, end: 2003-11-20, quiet: quiet-2003-11-27, max_kp: 8.667, flux_sfu: 175}
  november-2004:
    {network: waas-original, start: 2004-11-10, end: 2004-11-10, quiet: quiet-2004-11-06, max_kp: 8.667, flux_sfu: 105}
  march-2015:
    {network: waas-original, start: 2015-03-17, end: 2015-03-18, quiet: quiet-2015-03-14, max_kp: 7.667, flux_sfu: 115}
  may-2024:
    {network: waas-original, start: 2024-05-10, end: 2024-05-11, quiet: quiet-2024-05-09, max_kp: 9, flux_sfu: 219}
  quiet-1998-12-03:  # LAAS paper
    {network: conus, start: 1998-12-03, kind: quiet, max_kp: 3.333, flux_sfu: 153}
  quiet-1999-12-06:  # Correlation paper
    {network: conus, start: 1999-12-06, kind: quiet, max_kp: 4.333, flux_sfu: 143}
  quiet-2000-04-14:
    {network: conus, start: 2000-04-14, kind: quiet, max_kp: 1.333, flux_sfu: 165}
  quiet-2000-07-02:  # Threats paper
    {network: conus, start: 2000-07-02, kind: quiet, max_kp: 1.667, flux_sfu: 162}
  quiet-2003-10-12:
    {network: waas-original, start: 2003-10-12, kind: quiet, max_kp: 1.667, flux_sfu: 98}
  quiet-2003-11-27:
    {network: waas-original, start: 2003-11-27, kind: quiet, max_kp: 2.333, flux_sfu: 175}
  quiet-2004-11-06:
    {network: waas-original, start: 2004-11-06, kind: quiet, max_kp: 0.6667, flux_sfu: 129}
  quiet-2015-03-14:
    {network: waas-original, start: 2015-03-14, kind: quiet, max_kp: 2.333, flux_sfu: 116}
  quiet-2024-05-09:
    {network: waas-original, start: 2024-05-09, kind: quiet, max_kp: 2.333, flux_sfu: 233}
  halloween-2003-conus:
    {network: conus, start: 2003-10-29, end: 2003-10-31, max_kp: 9, flux_sfu: 271}
