<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.3.0"><dcc:administrativeData ><dcc:coreData ><dcc:uniqueIdentifier >C-17</dcc:uniqueIdentifier>
<dcc:endPerformanceDate >2026-03-31</dcc:endPerformanceDate>
</dcc:coreData>
<dcc:items ><dcc:item ><dcc:identifications ><dcc:identification ><dcc:issuer >customer</dcc:issuer>
<dcc:value >inventory SN 7</dcc:value>
</dcc:identification>
<dcc:identification ><dcc:issuer >manufacturer</dcc:issuer>
<dcc:value >SN 7</dcc:value>
</dcc:identification>
</dcc:identifications>
</dcc:item>
</dcc:items>
<dcc:calibrationLaboratory ><dcc:contact ><dcc:name ><dcc:content >Supplier</dcc:content>
</dcc:name>
</dcc:contact>
</dcc:calibrationLaboratory>
<dcc:statements ></dcc:statements>
</dcc:administrativeData>
<dcc:measurementResults ><dcc:measurementResult ><dcc:name ><dcc:content >Results</dcc:content>
</dcc:name>
<dcc:results ><dcc:result ><dcc:data ><dcc:list ><dcc:quantity refType="basic_referenceValue"><si:realListXMLList ><si:valueXMLList >273.150 373.150</si:valueXMLList>
<si:unitXMLList >\kelvin</si:unitXMLList>
</si:realListXMLList>
</dcc:quantity>
</dcc:list>
</dcc:data>
</dcc:result>
</dcc:results>
</dcc:measurementResult>
</dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
